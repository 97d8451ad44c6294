"""The compiled steps of ln L, a file for each thing that is summed. ``kernel`` puts them together.

The gradient is found in reverse mode. Each step is followed by its adjoint, named ``*_back``, which turns the
derivatives by the step's outputs into those by its inputs. A name that ends in ``_bar`` is the derivative of ln L by
the thing of that name. The symbols are those of docs/model.md.
"""
