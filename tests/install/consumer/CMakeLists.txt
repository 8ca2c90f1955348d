# A user's project. It takes Parric from the git URL in PARRIC_URL, or else from an installation.
cmake_minimum_required(VERSION 3.21)
project(Consumer C)

if(PARRIC_URL)
  include(FetchContent)
  FetchContent_Declare(Parric GIT_REPOSITORY "${PARRIC_URL}" GIT_TAG main)
  FetchContent_MakeAvailable(Parric)
else()
  find_package(Parric ${WANTED_VERSION} EXACT REQUIRED)
endif()

add_executable(consumer consumer.c)
target_link_libraries(consumer PRIVATE Parric::parric)
file(GENERATE OUTPUT program_path CONTENT "$<TARGET_FILE:Parric::program>")
