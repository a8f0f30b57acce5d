"""The SimPy processes: suppliers, manufacturers, warehouses, retailers, buyers and decay."""
