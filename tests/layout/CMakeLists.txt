parric_add_pytest(layout FILE test_layout.py)
