cmake_minimum_required(VERSION 3.20)
project(ruelle VERSION 1.0.0 LANGUAGES C
  DESCRIPTION "The response of large Markov models to a forcing")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(RUELLE_TESTS "Build the tests, if Check is installed" ${top_level})
option(RUELLE_WERROR "Treat compiler warnings as errors" OFF)

if(top_level AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wconversion -Wshadow $<$<BOOL:${RUELLE_WERROR}>:-Werror>)

include(cmake/Dependencies.cmake)
add_subdirectory(src)

if(RUELLE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
