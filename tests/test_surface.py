"""Every name, parameter, flag, alias and JSON field of each released version still holds."""

import json
from pathlib import Path

from tests.surface import surface

RELEASED = sorted((Path(__file__).parent / "released").glob("*.json"))


def test_every_released_fact_holds():
    now = surface()
    broken = [
        f"{path.stem}: {fact}: was {value!r}, is {now.get(fact, 'gone')!r}"
        for path in RELEASED
        for fact, value in json.loads(path.read_text()).items()
        if now.get(fact, "gone") != value
    ]
    assert RELEASED
    assert broken == []
