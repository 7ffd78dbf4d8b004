"""The rows of `limit_table` for the lattice of wires, which the wire media and the slab share."""

from limit_table import crossing


def lattice_rows(models, base, thick=""):
    """``base`` has a = 1 m and thin wires; ``thick`` is the limit that these models set to thicker ones."""
    thin_wire, quasistatic = base | {"formula": "thin_wire"}, base | {"formula": "quasistatic"}
    hexagonal = {"cell": "hexagonal"}
    too_thick = "outside_validity thick_for_formula"
    return [
        crossing(models, "invalid hexagonal_periods", base | hexagonal, b=(1.0, 1.001)),
        crossing(models, "invalid wires_touch", base, thick, wire_radius=(0.499, 0.5)),
        crossing(models, "invalid wires_touch", base | {"wire_radius": 0.3}, thick, b=(0.601, 0.6)),
        crossing(
            models, "invalid no_thin_wire_value", thin_wire, "thick_for_formula", wire_radius=(0.269, 0.27)
        ),
        crossing(models, "invalid extreme_cell", base, b=(1.0, 1e101)),
        crossing(models, "outside_validity quasistatic_oblong", quasistatic, b=(1.0, 1.001)),
        crossing(models, too_thick, thin_wire, thick, wire_radius=(0.12, 0.121)),
        crossing(models, too_thick, thin_wire | hexagonal, thick, wire_radius=(0.12, 0.121)),
        crossing(models, too_thick, quasistatic, thick, wire_radius=(0.2, 0.201)),
        crossing(models, too_thick, quasistatic | hexagonal, thick, wire_radius=(0.36, 0.361)),
    ]


def thick_rows(models, base):
    thick = "outside_validity thick_wires"
    return [
        crossing(models, thick, base, wire_radius=(0.11, 0.111)),
        crossing(models, thick, base | {"cell": "hexagonal"}, wire_radius=(0.103, 0.104)),
        crossing(models, thick, base | {"b": 0.5}, wire_radius=(0.076, 0.078)),
        crossing(models, thick, base | {"b": 0.05}, wire_radius=(0.015, 0.0151)),
    ]
