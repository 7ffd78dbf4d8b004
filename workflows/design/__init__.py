"""From a sweep to a design that can be built: confirming, optimizing and drawing it."""
