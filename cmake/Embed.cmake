# subsieve_embed(TARGET FILE...) lets TARGET's sources include each text file as a string literal,
# by its path from the top of the tree with ".inc" appended.
function(subsieve_embed target)
  set(out "${PROJECT_BINARY_DIR}/embedded")
  foreach(name IN LISTS ARGN)
    set(path "${CMAKE_CURRENT_SOURCE_DIR}/${name}")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${path}")
    file(READ "${path}" text)
    file(RELATIVE_PATH relative "${PROJECT_SOURCE_DIR}" "${path}")
    file(CONFIGURE OUTPUT "${out}/${relative}.inc" CONTENT "R\"embedded(@text@)embedded\"\n" @ONLY)
  endforeach()
  target_include_directories(${target} SYSTEM PRIVATE "${out}")
endfunction()
