// For word_count_text.hpp: arguments, files, encodings and letters on Windows. Its narrow functions use a code page
// that cannot spell most names, so everything here goes through UTF-16.
#pragma once

#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <fcntl.h>
#include <io.h>
#include <windows.h>

// This needs the types of windows.h.
#include <shellapi.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace text {

// Makes the standard streams carry bytes unchanged, and the console show them as UTF-8 until the program ends.
inline void use_utf8() {
  _setmode(_fileno(stdin), _O_BINARY);
  _setmode(_fileno(stdout), _O_BINARY);
  // A console garbles a character whose bytes come in separate writes.
  std::setvbuf(stdout, nullptr, _IOFBF, 1 << 16);
  std::setvbuf(stderr, nullptr, _IOFBF, 1 << 12);
  static const UINT before = GetConsoleOutputCP();
  SetConsoleOutputCP(CP_UTF8);
  std::atexit([] {
    std::fflush(nullptr);
    SetConsoleOutputCP(before);
  });
}

inline int length_of(std::size_t size) {
  if (!std::in_range<int>(size)) throw std::runtime_error("a line is too long to convert");
  return static_cast<int>(size);
}

// Returns nothing if the bytes are invalid in the code page.
inline std::optional<std::wstring> widen(std::string_view bytes, UINT code_page) {
  std::wstring wide(bytes.size(), L'\0');
  const int room = length_of(wide.size());
  int length = MultiByteToWideChar(code_page, MB_ERR_INVALID_CHARS, bytes.data(), room, wide.data(), room);
  if (length == 0 && GetLastError() == ERROR_INVALID_FLAGS) {  // a few code pages cannot be checked
    length = MultiByteToWideChar(code_page, 0, bytes.data(), room, wide.data(), room);
  }
  wide.resize(static_cast<std::size_t>(length));
  return length != 0 || bytes.empty() ? std::optional(std::move(wide)) : std::nullopt;
}

// Returns false, and appends nothing, if a surrogate lacks its partner.
inline bool append_narrowed(std::wstring_view wide, std::string& utf8) {
  const std::size_t start = utf8.size();
  utf8.resize(start + (3 * wide.size()));
  const int length = WideCharToMultiByte(CP_UTF8, WC_ERR_INVALID_CHARS, wide.data(), length_of(wide.size()),
                                         utf8.data() + start, length_of(3 * wide.size()), nullptr, nullptr);
  utf8.resize(start + static_cast<std::size_t>(length));
  return length != 0 || wide.empty();
}

inline std::vector<std::string> arguments_of(int /*argc*/, char** /*argv*/) {
  int count = 0;
  const std::unique_ptr<wchar_t*[], decltype(&LocalFree)> wide(CommandLineToArgvW(GetCommandLineW(), &count),
                                                               LocalFree);
  if (wide == nullptr) throw std::runtime_error("cannot read the command line");
  std::vector<std::string> arguments(static_cast<std::size_t>(count));
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (!append_narrowed(wide[i], arguments[i])) throw std::runtime_error("an argument is not valid Unicode");
  }
  return arguments;
}

// Sets errno if it returns null.
inline std::FILE* open_to_read(const std::string& name) {
  const std::wstring wide = widen(name, CP_UTF8).value();
  const DWORD attributes = GetFileAttributesW(wide.c_str());
  if (attributes != INVALID_FILE_ATTRIBUTES && (attributes & FILE_ATTRIBUTE_DIRECTORY) != 0) {
    errno = EISDIR;  // opening it would say that permission is denied
    return nullptr;
  }
  return _wfopen(wide.c_str(), L"rb");
}

enum class conversion { complete, invalid, unknown_encoding };
inline constexpr const char* known_encodings =
    "the known ones are UTF-8, UTF-16LE, UTF-16BE, UTF-32LE, UTF-32BE, and code pages such as CP1252";

// Returns zero if the name is not that of an installed code page.
inline UINT code_page_of(std::string_view encoding) {
  if (encoding == "UTF-8") return CP_UTF8;
  const char* const end = encoding.data() + encoding.size();
  UINT number = 0;
  const bool is_number = encoding.starts_with("CP") && std::from_chars(encoding.data() + 2, end, number).ptr == end;
  return is_number && IsValidCodePage(number) != FALSE ? number : 0;
}

// Takes a line off UTF-16 or UTF-32, whose units have `width` bytes. Returns nothing if a unit is invalid or cut short.
inline std::optional<std::wstring> take_line_of_units(std::string_view& bytes, std::size_t width, bool big_endian) {
  std::wstring line;
  for (; !bytes.empty() && !line.ends_with(L'\n'); bytes.remove_prefix(width)) {
    if (bytes.size() < width) return std::nullopt;
    char32_t unit = 0;
    for (std::size_t at = 0; at < width; ++at) {
      unit = unit << 8U | static_cast<unsigned char>(bytes[big_endian ? at : width - 1 - at]);
    }
    if (width == 4 && (unit > 0x10FFFF || (unit >= 0xD800 && unit <= 0xDFFF))) return std::nullopt;
    if (unit > 0xFFFF) line += static_cast<wchar_t>(0xD800 + ((unit - 0x10000) >> 10U));
    line += static_cast<wchar_t>(unit > 0xFFFF ? 0xDC00 + (unit & 0x3FFU) : unit);
  }
  return line;
}

inline std::optional<std::wstring> take_line_of_bytes(std::string_view& bytes, UINT code_page) {
  const std::string_view line = bytes.substr(0, std::min(bytes.find('\n'), bytes.size()) + 1);
  bytes.remove_prefix(line.size());
  return widen(line, code_page);
}

// Stops at the first line that is invalid in the encoding. Windows does not say where in its input the fault lies.
inline conversion append_as_utf8(std::string_view bytes, const std::string& encoding, std::string& utf8) {
  const bool is_utf16 = encoding == "UTF-16LE" || encoding == "UTF-16BE" || encoding == "UTF-16";
  const bool is_utf32 = encoding == "UTF-32LE" || encoding == "UTF-32BE";
  const UINT code_page = code_page_of(encoding);
  if (!is_utf16 && !is_utf32 && code_page == 0) return conversion::unknown_encoding;
  while (!bytes.empty()) {
    const std::optional<std::wstring> line =
        code_page != 0 ? take_line_of_bytes(bytes, code_page)
                       : take_line_of_units(bytes, is_utf16 ? 2 : 4, encoding.ends_with("BE"));
    if (!line || !append_narrowed(*line, utf8)) return conversion::invalid;
  }
  return conversion::complete;
}

// Windows classifies single UTF-16 units, so no character above U+FFFF counts as a letter.
inline bool take_letter_beyond_ascii(std::string_view& utf8, std::string& word) {
  const int length = std::countl_one(static_cast<unsigned char>(utf8.front()));
  wchar_t wide = 0;
  const bool is_one_unit = length <= 3 && MultiByteToWideChar(CP_UTF8, 0, utf8.data(), length, &wide, 1) == 1;
  utf8.remove_prefix(static_cast<std::size_t>(length));
  const auto has = [&](DWORD table, WORD property) {
    WORD properties = 0;
    return GetStringTypeW(table, &wide, 1, &properties) != FALSE && (properties & property) != 0;
  };
  if (!is_one_unit || (!has(CT_CTYPE1, C1_ALPHA) && (word.empty() || !has(CT_CTYPE3, C3_NONSPACING)))) return false;
  wchar_t lower = wide;
  LCMapStringW(LOCALE_INVARIANT, LCMAP_LOWERCASE, &wide, 1, &lower, 1);
  return append_narrowed({&lower, 1}, word);
}

}  // namespace text
