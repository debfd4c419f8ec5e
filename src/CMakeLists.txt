file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
file(GLOB_RECURSE cli_sources CONFIGURE_DEPENDS cli/*.c)
list(REMOVE_ITEM sources ${cli_sources} "")

# These need an optional library through and through.
get_target_property(features ruelle_dependencies INTERFACE_COMPILE_DEFINITIONS)
if(NOT RUE_WITH_JANSSON IN_LIST features)
  list(FILTER sources EXCLUDE REGEX "/formats/zarr/(header|json)\\.c$")
endif()
if(NOT RUE_WITH_NETCDF IN_LIST features)
  list(FILTER sources EXCLUDE REGEX "/formats/netcdf/library\\.c$")
endif()

# The tests link these objects, since the shared library hides everything but the public API.
add_library(ruelle_objects OBJECT ${sources})
set_target_properties(ruelle_objects PROPERTIES
  C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON)
target_include_directories(ruelle_objects PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(ruelle_objects PRIVATE RUE_ARPACK_VERSION="${PARPACK_parpack_VERSION}")
target_link_libraries(ruelle_objects PUBLIC ruelle_dependencies)

# Only these files may use wide instructions; the library picks among them at run time.
set_source_files_properties(kernels/portable.c kernels/portable_single.c PROPERTIES
  COMPILE_OPTIONS "-ffp-contract=fast")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(kernels/avx2.c kernels/avx2_single.c PROPERTIES
    COMPILE_OPTIONS "-ffp-contract=fast;-mavx2;-mfma")
  set_source_files_properties(kernels/avx512.c kernels/avx512_single.c PROPERTIES
    COMPILE_OPTIONS "-ffp-contract=fast;-mavx512f;-mavx512vl;-mfma")
endif()

if(RUELLE_SANITIZE)
  file(GLOB kernel_sources kernels/*.c)
  set_source_files_properties(${kernel_sources} PROPERTIES COMPILE_DEFINITIONS RUE_SANITIZED)
endif()

# Let the compiler vectorise the examples, with the same rounding at every vector width. Cells must
# come out the same wherever a distance is computed.
file(GLOB cell_sources cells/*.c)
set_source_files_properties(${cell_sources} PROPERTIES
  COMPILE_OPTIONS "-fno-math-errno;-fno-trapping-math;-ffp-contract=off")

add_library(ruelle SHARED)
add_library(ruelle::ruelle ALIAS ruelle)
set_target_properties(ruelle PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${RUELLE_ABI_VERSION})
target_include_directories(ruelle PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(ruelle PUBLIC MPI::MPI_C PRIVATE ruelle_objects)

# The command sees the public headers and its own, and nothing else of src.
add_executable(ruelle_command ${cli_sources})
set_target_properties(ruelle_command PROPERTIES
  OUTPUT_NAME ruelle RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(ruelle_command PRIVATE cli)
target_link_libraries(ruelle_command PRIVATE ruelle m ${CMAKE_DL_LIBS})
