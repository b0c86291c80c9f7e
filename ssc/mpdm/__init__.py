"""Multi-policy decision making: rolls out the ego and its neighbours under each policy, and prices them."""
