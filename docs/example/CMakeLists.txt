cmake_minimum_required(VERSION 3.20)
project(walkers LANGUAGES C)

set(RUELLE_URL "" CACHE STRING "A git repository to build Ruelle from, if it is not installed")
if(RUELLE_URL)
  include(FetchContent)
  FetchContent_Declare(ruelle GIT_REPOSITORY ${RUELLE_URL} GIT_TAG main)
  FetchContent_MakeAvailable(ruelle)
else()
  find_package(ruelle 1.0 REQUIRED)
endif()

add_executable(walkers walkers.c)
target_link_libraries(walkers PRIVATE ruelle::ruelle m)
