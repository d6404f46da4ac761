"""The types that pass between the folders: layers as read, samples as modelled, exhibits as reported."""
