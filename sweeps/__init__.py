"""From a spec to a dataset: model records, the parameter space, its blocks, the store and the runner."""
