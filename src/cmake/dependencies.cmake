# What the library links. The installed package includes this file too, for the static library.

find_package(Threads REQUIRED)

# find_package(LibCDS) is unusable: Debian's package file is a fatal error, even with QUIET.
find_library(BUBBLE_CDS_LIBRARY cds)
if(BUBBLE_CDS_LIBRARY AND NOT TARGET bubble::libcds)
  add_library(bubble::libcds UNKNOWN IMPORTED)
  set_target_properties(bubble::libcds PROPERTIES IMPORTED_LOCATION "${BUBBLE_CDS_LIBRARY}")
endif()
