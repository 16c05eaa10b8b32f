// Takes a record's original text apart again, and puts rows and JSON strings together.

#ifndef SUBSIEVE_SERVER_READERS_FIELDS_H_
#define SUBSIEVE_SERVER_READERS_FIELDS_H_

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/readers/parser.h"

namespace subsieve::readers {

// As Reader::FieldsOf and Reader::UnscaledVector.
std::vector<Field> SplitFields(std::string_view original, const Agreement& agreement);
std::vector<float> Unscale(std::string_view original, std::span<const float> vector,
                           const Agreement& agreement);

// Adds a cell to a row, in quotes if it needs them.
void AppendCell(std::string_view cell, char delimiter, std::string& row);

// A cell of a column of numbers as a JSON value.
std::string JsonNumber(std::string_view cell, DecimalMark mark);

// In quotes, with JSON's escapes.
std::string JsonString(std::string_view text);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_FIELDS_H_
