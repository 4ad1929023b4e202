"""The `dormant` command, and what it shows.

The public modules are `examples`, `plots`, `programme`, `report` and `tables`. Importing this
package imports none of them.
"""
