// The numbers of the pick: of `representatives`, and of `facility-location` on sparse rows. They
// are in this layer because the sample's size is a setting. docs/algorithms.md gives the steps.
//
// No proof fixes them. Unless a comment derives a value, it is a matter of judgement, and the
// comment says what it trades. Most change answers; tests/core/quality_test.cc guards the quality.
// What other objectives share is in calibration.h and config_fields.h.

#ifndef SUBSIEVE_CORE_PROBLEM_PICK_CONSTANTS_H_
#define SUBSIEVE_CORE_PROBLEM_PICK_CONSTANTS_H_

#include <cstddef>

namespace subsieve::internal::picking {

// The sample and the buffer.

// A sample holds the base, which steadies the counts at a small k, and so many for each pick, to
// tell their mean from their quirks. More give better picks, for more time and memory.
inline constexpr size_t kBaseSampleSize = 8192;
inline constexpr size_t kSampledPerPick = 24;
// `facility-location` widens a size that the user chose, but keeps its memory within this factor.
inline constexpr size_t kMostWidening = 6;
// Records are screened once they fill this part of a sample. A longer wait takes more memory.
inline constexpr size_t kSampledPerPending = 2;
// A screening has fixed costs, so a small sample waits for its own size, within these limits.
inline constexpr size_t kFewestPending = 256;
inline constexpr size_t kPendingOfSmallSample = 8192;

// The rows.

// A column's floor is its similarity to the landmark of this rank. Rows grow in proportion to it;
// at a lower rank, one landmark that happens to be near hides more candidates.
inline constexpr size_t kFloorRank = 3;
// A column appears in at most this many times the usual number of rows. That bounds the memory
// where a floor is low by chance, and loses the entries beyond.
inline constexpr size_t kMostCrowding = 3;
// A search looks at this many members, and at so many more for each that it should find. More
// effort misses fewer neighbours, and takes longer in proportion.
inline constexpr size_t kLeastEffort = 512;
inline constexpr size_t kEffortPerFind = 8;
// A sampled record is sure to be similar to itself, which says nothing of unseen records. Its
// credit for that is at most this share: more fills a large summary with outliers, and at 0 a
// record with no near neighbour would gain nothing.
inline constexpr double kMostOwnShare = 0.1;
// What a record is worth for merely differing from those chosen. It is meant to be far below any
// real gain, so that it decides only the places that would stay empty.
inline constexpr float kWorthOfDiffering = 1e-9F;

// The two rounds.

// The first round uses the lesser of two numbers of columns, which cross near 137 picks. A few
// picks decide much each, and so get more columns each than many do. Time grows with the columns.
inline constexpr size_t kBaseColumnsForFew = 256;
inline constexpr size_t kColumnsPerPickForFew = 32;
inline constexpr size_t kBaseColumnsForMany = 4096;
inline constexpr size_t kColumnsPerPickForMany = 4;
// With more landmarks than this for each pick that the constraints allow, the floors were too high,
// and the round is run again. A lower value pays for that more often.
inline constexpr size_t kMostLandmarksPerPick = 2;
// The second round uses every column, unless a budget leaves so few landmarks that a column is in
// more rows than this. It then uses fewer, to bound the memory.
inline constexpr size_t kMostRowsPerColumn = 256;
// So many of the records nearest to a focus stay, for each pick, however little else is like them
// yet. More than one leaves a choice; each is held in memory.
inline constexpr size_t kNearFocusPerPick = 4;

// Measuring and assigning.

// To find a record's nearest pick, so many are compared in full, since a search only estimates.
// Each adds so much effort to the search. Both trade time against a record sent to the wrong pick.
inline constexpr size_t kComparedInFull = 16;
inline constexpr size_t kEffortPerCompared = 96;
// A pick's gain depends on how well the picks before it serve each column. So a column is also
// compared with the first 4 picks, with its nearest 4 among the first 64, and so on. Closer steps
// would split the value among the picks more exactly, at one more search each.
inline constexpr size_t kComparedInPrefix = 4;
inline constexpr size_t kPrefixStep = 16;
// A prefix of one in so many picks needs no search: about enough of it are among those compared.
inline constexpr size_t kPicksPerLongPrefix = kComparedInFull / kComparedInPrefix;

// Sketches of vectors.

// The centre and the directions are fitted to so many records, four for each of the most
// directions. Every solve fits them anew, at a cost in proportion.
inline constexpr size_t kRecordsToFit = 1024;
// A sketch has the fewest directions, doubled until they hold this share of the vectors' squared
// length. Longer sketches rank neighbours more truly, and are slower to scan in proportion.
inline constexpr size_t kFewestDirections = 64;
inline constexpr size_t kMostDirections = 256;
inline constexpr double kEnoughHeld = 0.7;
// With fewer dimensions for each direction, a sketch saves too little to pay for the projection.
inline constexpr double kLeastDimensionsPerDirection = 1.5;
// Only the directions' span matters, and roughly. Each step costs two matrix products.
inline constexpr int kPowerSteps = 2;

// The inverted file of sketches.

// Up to this many times a search's effort, all members are scanned: lists would save at most half.
inline constexpr size_t kEffortsInOneList = 2;
// How many lists of the usual size a search scans. More and smaller lists fit the query's
// surroundings better, and have more centres to place and to search.
inline constexpr size_t kProbes = 10;
// Lists are uneven, so a search that meets short ones may go on to this many.
inline constexpr size_t kMostProbes = kProbes + (kProbes / 2);
// The centres are in lists of about 32 themselves. Longer ones miss fewer, and take longer.
inline constexpr size_t kEffortOnCentres = 32 * kProbes;
// k-means sees so many members for each list, for so many steps. An index lasts for one solve, so
// it must be quick to build, and more steps would make the lists less even.
inline constexpr size_t kTrainedPerList = 24;
inline constexpr int kCentreSteps = 2;

// Texts and their inverted index.

// A word's other forms mostly share so many first characters, in a language that inflects at the
// end. Fewer would join more unrelated words, and more would miss the forms of short ones.
inline constexpr size_t kStemLength = 4;
// Few records are searched more thoroughly: they share this effort, which bounds the added time of
// a pass over them all.
inline constexpr size_t kEffortOfQuickPass = size_t{1} << 26U;
// A posting costs about this much effort, since it leads to a random place in memory.
inline constexpr size_t kEffortPerPosting = 2;
// A query with more terms than this gets more effort, in proportion, or it would spend it all on a
// small part of them.
inline constexpr size_t kTermsOfShortQuery = 24;
// Rare terms alone rank the members roughly, so a few more than are wanted are compared in full.
inline constexpr size_t kSpareMatches = 8;

// How the work is divided.

// The queries of one search share the lists that they read. More would leave fewer tasks to share
// among the threads.
inline constexpr size_t kQueriesPerSearch = 512;
// Queries are ordered by the cells of a k-d tree, which are smaller than one search, so that it
// reads few lists. A cell is split as so many pairs of its points suggest; a poor one costs time.
inline constexpr size_t kLargestCell = 256;
inline constexpr size_t kPairsPerSplit = 16;
// Rows for one call of kernels::DotProducts: whole tiles of three, and few, to stay in the cache.
inline constexpr size_t kVectorsPerProjection = 24;
inline constexpr size_t kRowsPerProduct = 18;

// Rough shares of a summary's time, for reports of progress. Rows are made in both rounds.
inline constexpr double kProgressOfRows = 0.25;
inline constexpr double kProgressOfScreening = 0.1;
inline constexpr double kProgressOfGains = 0.2;
inline constexpr double kProgressOfRandomValue = 0.1;

}  // namespace subsieve::internal::picking

#endif  // SUBSIEVE_CORE_PROBLEM_PICK_CONSTANTS_H_
