"""Models of derailments: how many units leave the rails, and whether they foul the next track.

`solve` is the way in. It reads the `accidents`, fits `severity` and `fouling`, and applies them in `predict`
and `holdout`; `report` shows the result. There is no plan, and so no checker. `outcomes` and `train` read a
stored model, for `risk` too.
"""
