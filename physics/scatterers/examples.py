"""The ring that the dipole models' examples start from. It can be etched, and resonates at 4.74 GHz."""

#: A broadside-coupled pair on the two faces of a stock PTFE board.
RING = {
    "scatterer": "bc_srr",
    "ring_radius": "2.7 mm",
    "strip_width": "0.4 mm",
    "ring_gap": "0.787 mm",
    "substrate_eps": 2.2,
}
COPPER = {"conductivity": "5.8e7 S/m", "metal_thickness": "35 um"}
#: The loss tangents of PTFE, of a hydrocarbon laminate and of FR-4.
LOSS_TANGENTS = [0.0009, 0.004, 0.02]
