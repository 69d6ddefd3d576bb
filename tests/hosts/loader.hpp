#pragma once

// The dynamic loader, under the same names on every system.

#include <cstdio>
#include <string_view>

#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#endif

namespace hosts {

#ifdef _WIN32

// With "late_slots", the library's thread-local slot is not among the first, which it reads in a different way.
inline void* open_module(const char* path, std::string_view mode) {
  while (mode == "late_slots" && TlsAlloc() < TLS_MINIMUM_AVAILABLE) {
  }
  const HMODULE module = LoadLibraryA(path);
  if (module == nullptr) std::fprintf(stderr, "%s: error %lu\n", path, GetLastError());
  return module;
}

inline bool close_module(void* module) { return FreeLibrary(static_cast<HMODULE>(module)) != FALSE; }
inline bool is_loaded(const char* path) { return GetModuleHandleA(path) != nullptr; }

inline void* find_symbol(void* module, const char* name) {
  return reinterpret_cast<void*>(GetProcAddress(static_cast<HMODULE>(module), name));
}

#else

inline void* open_module(const char* path, std::string_view mode) {
  void* const module = dlopen(path, RTLD_NOW | (mode == "global" ? RTLD_GLOBAL : RTLD_LOCAL));
  if (module == nullptr) std::fprintf(stderr, "%s\n", dlerror());
  return module;
}

inline bool close_module(void* module) { return dlclose(module) == 0; }
inline bool is_loaded(const char* path) { return dlopen(path, RTLD_NOW | RTLD_NOLOAD) != nullptr; }
inline void* find_symbol(void* module, const char* name) { return dlsym(module, name); }

#endif

}  // namespace hosts
