#pragma once

// bubble::string_key, and its hashes.

#include <bubble/detail/storage/string_key.hpp>
#include <bubble/hash.hpp>

template <>
struct bubble::hash<bubble::string_key> : bubble::detail::string_hash<char> {};

template <>
struct std::hash<bubble::string_key> : std::hash<std::string_view> {};
