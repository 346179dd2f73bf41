"""The network: its data, admittances, topology and power flow."""
