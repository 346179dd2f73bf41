"""How each number in a report's summary is shown: its label, its unit and its format."""

SUMMARY_LABELS: dict[str, tuple[str, str, str]] = {
    "status": ("Status", "", ""),
    "method": ("Method", "", ""),
    "iterations": ("Iterations", "", ",d"),
    "objective": ("Objective", "", ",.6g"),
    "degrees_of_freedom": ("Degrees of freedom", "", ",d"),
    "chi_square_limit": ("Chi-square limit (99%)", "", ",.6g"),
    "chi_square_passed": ("Chi-square test passed", "", ""),
    "largest_normalized_residual": ("Largest normalised residual", "", ",.2f"),
    "residual_threshold": ("Residual threshold", "", ".2f"),
    "condition_number": ("Condition number", "", ".2e"),
    "safeguards": ("Safeguards", "", ""),
    "losses_mw": ("Losses", "MW", ",.6g"),
    "vm_min_pu": ("Lowest voltage", "pu", ".4f"),
    "vm_max_pu": ("Highest voltage", "pu", ".4f"),
    "max_vm_error_pu": ("Largest true magnitude error", "pu", ".2g"),
    "max_va_error_deg": ("Largest true angle error", "deg", ".2g"),
    "mismatch_pu": ("Largest mismatch", "pu", ".1e"),
}
