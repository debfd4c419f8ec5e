# Finds what the library links, and gathers it in the target ruelle_dependencies.
find_package(MPI REQUIRED COMPONENTS C)
find_package(PkgConfig REQUIRED)
find_package(LAPACK REQUIRED)
find_package(ZLIB REQUIRED)
find_package(Threads REQUIRED)

set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "Ruelle needs an HDF5 built for MPI; point HDF5_ROOT at one")
endif()

# The CMake packages of these two are missing, renamed or broken in common releases.
pkg_check_modules(PARPACK REQUIRED IMPORTED_TARGET parpack arpack)
pkg_check_modules(LIBZIP REQUIRED IMPORTED_TARGET libzip)

if(PARPACK_parpack_VERSION VERSION_EQUAL 3.9.0)
  message(WARNING "ARPACK-ng 3.9.0 can fail to restart after a breakdown; prefer 3.9.1")
endif()

add_library(ruelle_dependencies INTERFACE)
target_link_libraries(ruelle_dependencies INTERFACE
  MPI::MPI_C HDF5::HDF5 PkgConfig::PARPACK PkgConfig::LIBZIP ZLIB::ZLIB)

# For libraries that ship no package file in some of the releases that we support.
function(ruelle_require library header)
  find_path(${library}_INCLUDE_DIR ${header} PATH_SUFFIXES ${ARGN} REQUIRED)
  find_library(${library}_LIBRARY ${library} REQUIRED)
  target_include_directories(ruelle_dependencies SYSTEM INTERFACE ${${library}_INCLUDE_DIR})
  target_link_libraries(ruelle_dependencies INTERFACE ${${library}_LIBRARY})
endfunction()

ruelle_require(cholmod cholmod.h suitesparse)
ruelle_require(umfpack umfpack.h suitesparse)
ruelle_require(metis metis.h metis)
ruelle_require(fftw3 fftw3.h)
ruelle_require(lapacke lapacke.h openblas)

# Without one of these, Ruelle refuses the files that need it, and says why. Only the library itself
# is linked: matio's package file would add a serial HDF5 to ours.
function(ruelle_prefer library purpose)
  string(TOUPPER ${library} name)
  option(RUELLE_${name} "Read ${purpose}, if ${library} is installed" ON)
  find_path(${library}_INCLUDE_DIR ${library}.h)
  find_library(${library}_LIBRARY ${library})
  if(RUELLE_${name} AND ${library}_INCLUDE_DIR AND ${library}_LIBRARY)
    ruelle_require(${library} ${library}.h)
    target_compile_definitions(ruelle_dependencies INTERFACE RUE_WITH_${name})
  else()
    message(STATUS "Without ${library}, Ruelle will not read ${purpose}")
  endif()
endfunction()

ruelle_prefer(blosc "HDF5 and Zarr compressed with Blosc")
ruelle_prefer(matio "MATLAB files before version 7.3")
ruelle_prefer(jansson "Zarr")
ruelle_prefer(zstd "Zarr and HDF5 compressed with Zstandard")
ruelle_prefer(utf8proc "separate accents as part of their letters")
include(${CMAKE_CURRENT_LIST_DIR}/NetCDF.cmake)

find_path(CBLAS_INCLUDE_DIR cblas.h PATH_SUFFIXES openblas REQUIRED)
find_path(RANDOM123_INCLUDE_DIR Random123/threefry.h REQUIRED)
target_include_directories(ruelle_dependencies SYSTEM INTERFACE
  ${CBLAS_INCLUDE_DIR} ${RANDOM123_INCLUDE_DIR})
target_link_libraries(ruelle_dependencies INTERFACE LAPACK::LAPACK Threads::Threads m)
