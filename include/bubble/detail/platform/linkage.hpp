#pragma once

// This file defines the marks of what a shared library exports. BUBBLE_API is for functions and classes, and
// BUBBLE_API_DATA for variables. BUBBLE_LOCAL hides a constant in memory, whose address a shared library would
// otherwise have to load first.
//
// On Windows the build defines BUBBLE_BUILDING_DLL for the DLL's own files, and BUBBLE_DLL for those of its users. Only
// variables are marked as imported: a function is reached through the import library, and the members of an imported
// class could not be inlined.

#if !defined(_WIN32)
#define BUBBLE_API __attribute__((visibility("default")))
#define BUBBLE_API_DATA BUBBLE_API
#define BUBBLE_LOCAL __attribute__((visibility("hidden")))
#elif defined(BUBBLE_BUILDING_DLL)
#define BUBBLE_API __declspec(dllexport)
#define BUBBLE_API_DATA BUBBLE_API
#define BUBBLE_LOCAL
#elif defined(BUBBLE_DLL)
#define BUBBLE_API
#define BUBBLE_API_DATA __declspec(dllimport)
#define BUBBLE_LOCAL
#else
#define BUBBLE_API
#define BUBBLE_API_DATA
#define BUBBLE_LOCAL
#endif
