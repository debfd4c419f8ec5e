# Each test_*.c here is a plain program that launches the command, alone and on several ranks.
file(GLOB user_sources CONFIGURE_DEPENDS support/*.c)
add_library(cli_support STATIC ${user_sources})
target_link_libraries(cli_support PUBLIC PkgConfig::CHECK HDF5::HDF5 MPI::MPI_C m)
target_compile_definitions(cli_support PUBLIC
  RUELLE_COMMAND="$<TARGET_FILE:ruelle_command>" SOURCE_FOLDER="${PROJECT_SOURCE_DIR}"
  WITH_BLOSC=$<IN_LIST:RUE_WITH_BLOSC,$<TARGET_PROPERTY:ruelle_dependencies,INTERFACE_COMPILE_DEFINITIONS>>
  LAUNCHER="${MPIEXEC_EXECUTABLE}" LAUNCHER_RANKS_FLAG="${MPIEXEC_NUMPROC_FLAG}")
add_dependencies(cli_support ruelle_command)

file(GLOB cli_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} test_*.c)
foreach(source IN LISTS cli_tests)
  string(REGEX REPLACE "^test_(.*)\\.c$" "cli_\\1" name ${source})
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE cli_support)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT "${mpi_environment}" LABELS cli SKIP_RETURN_CODE 77 TIMEOUT 900)
  if(name MATCHES "manual|million|paper|points|public_data|trust")
    set_property(TEST ${name} APPEND PROPERTY LABELS slow)
  endif()
endforeach()
