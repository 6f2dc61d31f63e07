import numpy as np
from numpy.testing import assert_allclose

from sunwarden_kernels.devices import Device, Devices
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.groups import peer_groups, peer_sizes


def plant(*inverters, strings=()):
    devices = [Device("plant", Kind.PLANT, -1, tilt=30, azimuth=180)]
    devices += [Device(str(n), Kind.INVERTER, 0, **figures) for n, figures in enumerate(inverters)]
    devices += [Device(f"s{n}", Kind.STRING, **figures) for n, figures in enumerate(strings)]
    devices = Devices(devices)
    return devices, peer_groups(devices, np.zeros(len(devices), int))


def test_devices_of_different_orientation_are_not_peers():
    _, groups = plant({}, {"tilt": 30}, {"azimuth": 90})
    assert groups.of[1] == groups.of[2] != groups.of[3]


def test_an_inverter_faces_as_its_strings_do():
    strings = [{"parent": 1, "azimuth": 90}, {"parent": 2, "azimuth": 270}]
    _, groups = plant({}, {}, strings=strings)
    assert groups.of[1] != groups.of[2]


def test_undeclared_siblings_are_equal():
    sizes = peer_sizes(*plant({}, {}))
    assert_allclose(sizes.size[1:], 1)
    assert not sizes.in_kwp.any()


def test_a_size_is_the_sum_of_its_children():
    strings = [{"parent": 1, "dc_kw": 5}, {"parent": 1, "dc_kw": 6}]
    devices, groups = plant({}, {"dc_kw": 22}, strings=strings)
    sizes = peer_sizes(devices, groups)
    assert_allclose(sizes.size[1:3], [11, 22])
    assert sizes.in_kwp[1:3].all()
    assert devices.dc_kw[0] == 33
