"""Contacts between moving boxes."""

import pytest

from headless.physics.boxes import sweep


def car(x, y=0.0):
    return x, y, 0.7, 1.0, 0.0, 2.5, 1.0, 0.7


def test_a_fast_box_is_pushed_back_the_way_that_it_came():
    assert sweep(car(0.0), car(-1.0), -7.0, 0.0) == (pytest.approx((6.0, 1.0, 0.0)), False)


def test_boxes_that_touch_and_slide_apart_are_not_thrown_through_each_other():
    (depth, _, _), _ = sweep(car(0.0), car(5.0005, 0.2), 0.001, 0.2)
    assert depth <= 0
