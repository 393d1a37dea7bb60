"""The delay track's benchmarks compare its cost, and show what that is made of."""

import math

from mec_gym._tracks.energy_measures import ABOVE_A_PHONE, SYSTEM_AXES, EnergyMeasures
from mec_gym._tracks.measures import Metric

MEASURES = EnergyMeasures(
    compared="cost",
    cost_heading="cost (J)",
    cost_meaning="transmit energy plus the prices of delay and lateness",
    metrics=(
        Metric("transmit_energy_j", "transmit energy (J)", lambda schedule: schedule.transmit_energy_j),
        Metric("mean_delay_s", "mean delay (s)", lambda schedule: schedule.delay_s.mean()),
        Metric("late_share", "share late", lambda schedule: (schedule.lateness_s > 0).mean(), is_share=True),
        Metric("peak_power_w", "peak power (W)", lambda schedule: schedule.upload_power_w.max()),
    ),
    axis_names={
        **SYSTEM_AXES,
        "delay_weight": "delay weight (J/s)",
        "lateness_weight": "lateness weight (J/s)",
        "max_power_w": "phones' power limit (W)",
        "bs_max_power_w": "base station's power limit (W)",
        "arrival_rate_hz": "arrivals a second",
    },
    trade_offs=dict.fromkeys(("delay_weight", "lateness_weight"), ("mean_delay_s", "transmit_energy_j")),
    excess=ABOVE_A_PHONE,
    on_huge_gaps="",
    spare_time=lambda schedule: math.nan,  # a due time may be missed, so nothing is ever squeezed
    differs_from_0_3=lambda instance: not instance.download_bits.any(),  # johnson's rule for two machines
)
