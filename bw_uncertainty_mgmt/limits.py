"""Sizes past which input is refused. `docs/reference/limits.md` lists them."""

FILE_BYTES = 4_000_000_000  # of a table or a saved result, also once it is unpacked
WORKBOOK_BYTES = 1_000_000_000  # unpacked; also of any other zip archive
MODEL_BYTES = 1_000_000_000  # of an IFC model, unpacked
DOCUMENT_BYTES = 100_000_000  # of one EPD in JSON or XML
DOCUMENT_DEPTH = 100  # of JSON, XML and the lists of an IFC model
DOCUMENTS = 100_000  # in a folder or an archive
SHEET_CELLS = 50_000_000
SECTORS = 20_000
FORMULA_CHARACTERS = 10_000
FORMULA_DEPTH = 150  # of operations and parameters within each other
DRAWS = 100_000_000
EXPORTED_NUMBERS = 500_000_000
TREE_NODES = 20_000
