from pathlib import Path

ROOT = Path(__file__).parents[2]
CORPORA = ROOT / "corpora"
DATA = ROOT / "tests" / "data"
SUSHI = CORPORA / "sushi.pcfg"
