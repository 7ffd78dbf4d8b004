"""The built-in models in the order in which a designer needs them."""

from ...physics.catalog import models
from ...physics.record import Model

#: The last words of the names of the models that answer a designer's question, the commonest question first.
_QUESTIONS = ("passband", "homogenization", "transmission", "medium", "stopband", "cutoff", "plasma")

FULL_WAVE = "Full wave: the structure as it is built, in milliseconds"
SCREENS = "Screens: point dipoles and wire media, in microseconds"
BUILDING_BLOCKS = "Building blocks: bands, waves, permittivities and lattice sums"


def by_purpose() -> dict[str, list[Model]]:
    """The models under their headings. Within each, full wave leads."""

    def is_full_wave(model: Model) -> bool:
        return bool(model.device and model.device.is_full_wave)

    def question(model: Model) -> int:
        last = model.name.rpartition(".")[2]
        return _QUESTIONS.index(last) if last in _QUESTIONS else len(_QUESTIONS)

    groups: dict[str, list[Model]] = {FULL_WAVE: [], SCREENS: [], BUILDING_BLOCKS: []}
    for model in sorted(models().values(), key=lambda model: (not is_full_wave(model), question(model))):
        is_block = question(model) == len(_QUESTIONS)
        groups[BUILDING_BLOCKS if is_block else FULL_WAVE if is_full_wave(model) else SCREENS].append(model)
    return groups
