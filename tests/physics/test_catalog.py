import importlib.metadata
import re
from pathlib import Path

import metasweep as ms


def test_the_models_print_in_a_line_each():
    assert len(repr(ms.models()).splitlines()) == ms.models()._repr_html_().count("<tr>") == len(ms.models())
    for name, model in ms.models().items():
        assert repr(model).startswith(f"<model {name}: ") and len(repr(model)) < 1500
        assert all(item.name in repr(model) for item in (*model.inputs, *model.outputs))


def test_a_users_model_prints_short_and_its_text_stays_text():
    model = ms.model(inputs={"x": "m"}, outputs=[ms.Output("y", "Hz", "<b>tone")], name="own")(lambda x: x)
    assert repr(model) == "<model own\n  inputs: x[m]\n  outputs: y[Hz]>"
    assert "&lt;b&gt;tone" in model._repr_html_()


def test_every_family_has_a_table_of_its_limits():
    source = "".join(path.read_text() for path in Path(__file__).parent.glob("*/test_*.py"))
    guards = re.findall(r"assert missing\(TABLE, (.*?)\) == ", source)
    assert set(re.findall(r"\w+", " ".join(guards))) == {name.partition(".")[0] for name in ms.models()}


def test_the_version():
    assert ms.__version__ == importlib.metadata.version("metasweep")
