"""The largest inputs accepted. Anything past them is refused before the work starts."""

FILE_BYTES = 4 * 1024**3
ROWS = 20_000_000
SHEET_CELLS = 100_000_000
FACTORS = 30
COVERS = 20
LEVELS = 2_000
DESIGN_COLUMNS = 1_000
PENALISED_COLUMNS = 4_000
REPLICATES = 1_000_000
FOLDS = 20
BASIS_TERMS = 9
BASIS_CANDIDATES = 12
TAIL_GROUPS = 200
TAIL_REPLICATES = 10_000
API_QUOTES = 10_000
# Of a file that is uploaded to be quoted; the bytes are counted unpacked.
QUOTE_ROWS = 1_000_000
QUOTE_CELLS = 50_000_000
QUOTE_BYTES = 256 * 1024**2
# Of one export of kept quotes.
QUOTE_EXPORT_CELLS = 20_000_000

# Past these a run is still priced, but keeps no row for each class. Stored runs rely on them.
LISTED_CLASSES = 200_000
LISTED_PENALISED_CLASSES = 20_000
