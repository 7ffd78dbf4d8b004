# `make docs` builds this into site/. A broken link or anchor, or a page that is not listed, fails the build.
site_name: metasweep
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
use_directory_urls: false
hooks: [docs/site_files.py, docs/typeset_math.py]
markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
      block_syntax: [dollar]
      inline_syntax: [dollar]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - README.md
  - Start:
      - docs/concepts.md
      - docs/choosing.md
      - docs/limits.md
      - docs/geometries.md
      - docs/laminates.md
      - docs/gallery.md
      - docs/conventions.md
  - Tutorials:
      - examples/README.md
      - examples/ring-guide/README.md
      - examples/negative-permeability/README.md
      - examples/bed-of-nails/README.md
      - examples/absorber/README.md
  - Using it:
      - docs/spec.md
      - docs/running.md
      - docs/queries.md
      - docs/maps.md
      - docs/confirm.md
      - docs/design.md
      - docs/boards.md
      - docs/touchstone.md
      - docs/clusters.md
      - docs/dask.md
      - docs/own-models.md
  - Full-wave models:
      - docs/physics/printed.md
      - docs/physics/printed-medium.md
      - docs/patterns.md
      - docs/physics/pins.md
  - Dipole and wire models:
      - docs/physics/scatterers.md
      - docs/physics/waveguides.md
      - docs/physics/lattices.md
      - docs/physics/chains-and-grids.md
      - docs/physics/wires-and-rings.md
      - docs/physics/wire-media.md
      - docs/physics/slab.md
      - docs/physics/loss.md
      - docs/physics/finite-samples.md
  - Theory:
      - docs/theory/printed.md
      - docs/theory/printed-medium.md
      - docs/theory/pattern.md
      - docs/theory/pins.md
      - docs/theory/retrieval.md
  - Reference:
      - docs/models.md
      - docs/api.md
      - docs/validation.md
      - docs/performance.md
      - docs/input-formats.md
      - docs/revisions.md
      - docs/store-format.md
      - CONTRIBUTING.md
