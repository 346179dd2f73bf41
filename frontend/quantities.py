"""What each type of measurement is called on a page."""

TYPE_TITLES = {
    "vm": "Voltage magnitude",
    "va": "Voltage angle",
    "p": "Active power",
    "q": "Reactive power",
    "im": "Current magnitude",
    "ia": "Current angle",
    "i_re": "Current, real part",
    "i_im": "Current, imaginary part",
}
