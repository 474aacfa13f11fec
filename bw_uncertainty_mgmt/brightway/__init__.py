"""The only importer of Brightway: reads models, stores annotations, writes databases."""
