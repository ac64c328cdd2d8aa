// The lines, words and numbers of MODFLOW's input, in any encoding that extends ASCII.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string_view>

namespace aquifit {

// A number as Fortran reads it: 1.5e-3, 1.5D-3, and 1.5-100 where the exponent has three digits.
// It is correctly rounded. Nothing is returned for any other word, or where it would be infinite.
std::optional<double> to_number(std::string_view word);

// Goes through a text line by line, and through each line word by word.
//
// Blanks and commas part words, and quotes join them. A word that starts with #, ! or // begins a
// comment. Lines without a word are skipped.
class Words {
 public:
  explicit Words(std::string_view text) : text_(text) {}

  // Moves to the next line, if there is one.
  bool next_line() {
    while (next_start_ < text_.size()) {
      at_ = start_ = next_start_;
      stop_ = std::min(text_.find('\n', start_), text_.size());
      next_start_ = stop_ + 1;
      ++line_;
      if (skip_to_word()) return true;
    }
    return false;
  }

  // Returns the line's next word, without its quotes. The first is always there.
  std::optional<std::string_view> next_word() {
    if (!skip_to_word()) return {};
    const char quote = text_[at_];
    const bool quoted = quote == '\'' || quote == '"';
    const std::size_t first = at_ += quoted;
    while (at_ < stop_ && (quoted ? text_[at_] != quote : !is_blank(text_[at_]))) ++at_;
    const std::string_view word = text_.substr(first, at_ - first);
    at_ += at_ < stop_;
    return word;
  }

  // Where the line is: its bytes, and the number of lines before it.
  struct Place {
    std::int64_t start, stop, line;
  };
  Place place() const { return {std::int64_t(start_), std::int64_t(stop_), line_}; }

 private:
  // Old editors end a file with the character 26.
  static bool is_blank(char c) {
    return c == ' ' || c == ',' || (c >= '\t' && c <= '\r') || c == 26;
  }

  bool skip_to_word() {
    while (at_ < stop_ && is_blank(text_[at_])) ++at_;
    if (at_ == stop_) return false;
    const char c = text_[at_];
    return c != '#' && c != '!' && !(c == '/' && at_ + 1 < stop_ && text_[at_ + 1] == '/');
  }

  std::string_view text_;
  std::size_t start_ = 0, stop_ = 0, at_ = 0, next_start_ = 0;
  std::int64_t line_ = -1;
};

}  // namespace aquifit
