# The version is written once, in the public header.
function(parric_read_version header result)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${header}")
  foreach(part IN ITEMS MAJOR MINOR PATCH)
    file(STRINGS "${header}" line REGEX "^#define PARRIC_VERSION_${part} +[0-9]+$")
    string(REGEX MATCH "[0-9]+$" ${part} "${line}")
  endforeach()
  set(${result} "${MAJOR}.${MINOR}.${PATCH}" PARENT_SCOPE)
endfunction()
