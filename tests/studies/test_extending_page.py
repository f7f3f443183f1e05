import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "extending.md"


def test_the_example_runs():
    (example,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    namespace = {}
    exec(example, namespace)
    assert namespace["scores"]["method"].tolist() == ["paper", "cubic"] * 2
    assert namespace["scores"]["fnr"].max() == 0
