"""The files of rain gauges."""

import numpy as np
import pytest
from helpers import warned

import slopedist as sd
from slopedist.site._rain import gauge_record

LOAM = {"alpha": 2, "n": 1.5, "saturated_water_content": 0.42}
SOIL = {"unit_weight": 19, "cohesion": 3, "friction_angle": 33, "conductivity": 1e-5, "retention": LOAM}

# Each holds three hours, with 2.54, 0 and 12.7 mm.
SAME_STORM = [
    "Timestamp,Rainfall (mm),Battery\n2024-11-03 23:00,2.54,12\n2024-11-04 00:00,0,12\n2024-11-04 01:00,12.7,12",
    "Station 12\n\nDatum;Uhrzeit;Niederschlag [mm]\n03.11.2024;23:00;2,54\n03.11.2024;24:00;0\n04.11.2024;01:00;12,7",
    "Date,Time,Precip (in),Rain flag\n11/3/24,11:00 PM,0.1,ok\n11/4/24,12:00 AM,T,ok\n11/4/24,1:00 AM,0.5,ok",
    "time,rain\nmin,mm/h\n60,2.54\n120,0\n180,12.7\nTotal,15.24",
    "time (h)\train (cm)\n0\t0.254\n1\t0\n2\t1.27",
    "year,month,day,hour,precipitation (0.1 mm)\n2024,11,3,23,25.4\n2024,11,4,0,0\n2024,11,4,1,127",
    "time,cumulative rain (mm)\n22:00,100\n23:00,102.54\n00:00,102.54\n01:00,115.24",
    "date,rain (mm)\n2024-10-27T03:00+01:00,12.7\n2024-10-27T02:00+01:00,0\n2024-10-27T02:00+02:00,2.54",
    "date,rain (l/m2)\n45599.95833,2.54\n45600,0\n45600.04167,12.7",
]
DAYS = "date,rain (mm)\n2024-11-01,-9999\n2024-11-02,24\n2024-11-03,48\n2024-11-04,0"


def storm(depths, units="si", **rain):
    rain = sd.Rain(depths=depths, initial_suction=5, **rain)
    return sd.Study(units=units, model=sd.Infinite(angle=30, depth=1, layers=[SOIL], rain=rain, suction=True))


@pytest.fixture
def gauge(tmp_path):
    def write(text, **settings):
        (tmp_path / "gauge.csv").write_text(text)
        return storm(tmp_path / "gauge.csv", **settings)

    return write


@pytest.mark.parametrize("text", SAME_STORM)
def test_one_storm_in_many_forms(text, gauge):
    record = gauge_record(gauge(text))
    assert record.times == pytest.approx([0, 1, 2, 3])
    assert np.diff(record.total) == pytest.approx([2.54, 0, 12.7])
    assert not record.warnings


def test_a_file_acts_as_its_list(gauge):
    assert sd.check(gauge(SAME_STORM[0])).fs == pytest.approx(sd.check(storm([2.54, 0, 12.7])).fs, rel=1e-9)
    assert gauge_record(gauge(SAME_STORM[0], units="us")).total[-1] == pytest.approx(0.6)


def test_a_date_is_its_whole_day_and_a_storm_can_be_cut_out(gauge):
    record = gauge_record(gauge(DAYS, start="2024-11-02 12:00", end="2024-11-03 06:00"))
    assert record.times == pytest.approx([0, 12, 18])
    assert record.total == pytest.approx([0, 12, 24])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time (h),rain\n1,2\n2,1", "has no unit, and is read in mm"),
        ("time,rain (mm)\n" + "\n".join(f"2024-11-03 {hour}:00,1" for hour in (1, 2, 3, 9)), "5 hours have no row"),
        ("time (h),rain (mm)\n" + "\n".join(f"{hour},{hour}" for hour in range(1, 10)), "running total"),
        ("time (h),cumulative rain (mm)\n0,5\n1,8\n2,1", "falls at row 4"),
    ],
)
def test_what_is_assumed_is_said(text, words, gauge):
    assert warned(sd.check(gauge(text)), words)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DAYS, "row 2: the rain is -9999, which stands for no reading"),
        ("time (h),rain (mm)\n1,2\n2,\n3,1", "row 3: the rain is missing"),
        ("time (h),rain (mm)\nn/a,20\n2,1\n3,1", 'row 2: "n/a" is not a time'),
        ("time (h),rain (mm)\n1,2\n2,950", "more rain than has ever fallen"),
        ("time (h),rain (mm)\n1,2\n1,2\n2,1", "row 3: its time is not after"),
        ("time,rain (mm)\n1,2\n2,1", "neither dates nor a unit"),
        ("time (h),rain A (mm),rain B (mm)\n1,2,2\n2,1,1", "could be the rain"),
        ("time (h),level\n1,2\n2,1", "no header row"),
    ],
)
def test_a_doubtful_file_is_refused(text, message, gauge):
    with pytest.raises(sd.InputError, match=f"gauge.csv: .*{message}"):
        sd.check(gauge(text))


def test_a_run_knows_its_storm_by_the_readings(gauge, tmp_path):
    store = tmp_path / "run.zarr"
    assert float(sd.run(gauge(SAME_STORM[0]), store).rain[-1]) == pytest.approx(15.24)
    assert sd.summarize(sd.run(gauge(SAME_STORM[1]), store)).finished
    with pytest.raises(sd.InputError, match=r"model.rain: this store holds a different study"):
        sd.run(gauge(SAME_STORM[0].replace("12.7", "13")), store)
