foreach(name IN ITEMS bad_input inputs models outputs plot public_models running)
  parric_add_pytest(cli_${name} FILE test_${name}.py)
endforeach()
