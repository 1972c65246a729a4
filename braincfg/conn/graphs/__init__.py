"""The network models: small worlds and preferential attachment."""
