// The table parser with its numbers, lists and dates, the written rule, and the file of scales.

#include "server/readers/scales.h"
#include "tests/fuzz/reader_fuzzing.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using subsieve::readers::Job;
  using subsieve::readers::fuzzing::Read;
  Read({data, size}, {.format = "csv"});
  Read({data, size}, {.format = "csv", .text = {"1"}, .vector = {"2:3"}, .labels = {"a"}});
  Read({data, size}, {.format = "csv", .score = "2", .timestamp = "1", .header = false});
  Read({data, size}, {.job = Job::kRerank, .format = "csv"});
  Read({data, size}, {.job = Job::kLogs, .format = "tsv"});
  subsieve::readers::fuzzing::ReadShards({data, size}, {.job = Job::kPick, .format = "csv"});
  subsieve::readers::LoadScales(subsieve::readers::fuzzing::AsFile({data, size})).IgnoreError();
  return 0;
}
