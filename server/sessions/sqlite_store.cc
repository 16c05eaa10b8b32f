#include <fcntl.h>
#include <sqlite3.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <functional>
#include <system_error>
#include <variant>

#include "absl/strings/str_cat.h"
#include "server/base/status.h"
#include "server/sessions/store.h"

namespace subsieve::server {
namespace {

namespace fs = std::filesystem;

// A checkpoint lies in chunks, because SQLite copies a value whole and takes none above 1 GB.
constexpr size_t kChunkBytes = size_t{256} << 10;
constexpr int kApplicationId = 0x53756273;
constexpr int kFormat = 1;
constexpr char kSchema[] = R"(
  CREATE TABLE sessions (
    id INTEGER PRIMARY KEY AUTOINCREMENT, namespace TEXT NOT NULL, name TEXT NOT NULL,
    UNIQUE (namespace, name));
  CREATE TABLE chunks (
    session INTEGER NOT NULL, number INTEGER NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (session, number));)";

absl::Status SystemError(const std::string& action, int number = errno) {
  return absl::UnavailableError(
      absl::StrCat("cannot ", action, ": ", std::generic_category().message(number)));
}

absl::Status SyncDirectory(const fs::path& directory) {
  const int file = open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  const absl::Status status =
      file >= 0 && fsync(file) == 0 ? absl::OkStatus() : SystemError("sync " + directory.string());
  if (file >= 0) close(file);
  return status;
}

std::string_view Column(sqlite3_stmt* row, int column) {
  const auto* data = static_cast<const char*>(sqlite3_column_blob(row, column));
  return {data, static_cast<size_t>(sqlite3_column_bytes(row, column))};
}

class Database {
 public:
  struct Blob {
    std::string_view bytes;
  };
  using Value = std::variant<std::string_view, Blob, int64_t>;

  Database() = default;
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database() { sqlite3_close(handle_); }

  absl::Status Open(const fs::path& path) { return Check(sqlite3_open(path.c_str(), &handle_)); }

  absl::Status Execute(const std::string& script) {
    return Check(sqlite3_exec(handle_, script.c_str(), nullptr, nullptr, nullptr));
  }

  absl::Status Run(
      const char* sql, std::initializer_list<Value> values,
      const std::function<void(sqlite3_stmt*)>& on_row = [](sqlite3_stmt*) {}) {
    sqlite3_stmt* statement = nullptr;
    SUBSIEVE_SERVER_TRY(Check(sqlite3_prepare_v2(handle_, sql, -1, &statement, nullptr)));
    int place = 0;
    for (const Value& value : values) {
      if (const auto* text = std::get_if<std::string_view>(&value)) {
        sqlite3_bind_text64(statement, ++place, text->data(), text->size(), SQLITE_STATIC,
                            SQLITE_UTF8);
      } else if (const auto* blob = std::get_if<Blob>(&value)) {
        sqlite3_bind_blob64(statement, ++place, blob->bytes.data(), blob->bytes.size(),
                            SQLITE_STATIC);
      } else {
        sqlite3_bind_int64(statement, ++place, std::get<int64_t>(value));
      }
    }
    while (sqlite3_step(statement) == SQLITE_ROW) on_row(statement);
    return Check(sqlite3_finalize(statement));
  }

  absl::Status Transact(const std::function<absl::Status()>& body) {
    absl::Status status = Execute("BEGIN IMMEDIATE");
    if (status.ok()) status = body();
    if (status.ok()) status = Execute("COMMIT");
    if (!status.ok()) {
      // SQLite rolls back by itself after some errors. Emptying the log gives its space back.
      Execute("ROLLBACK").IgnoreError();
      Execute("PRAGMA wal_checkpoint(TRUNCATE)").IgnoreError();
    }
    return status;
  }

 private:
  absl::Status Check(int result) const {
    const int code = result & 0xFF;
    if (code == SQLITE_OK) return absl::OkStatus();
    std::string message = sqlite3_errmsg(handle_);
    if (const int number = sqlite3_system_errno(handle_); code == SQLITE_IOERR && number != 0) {
      absl::StrAppend(&message, " (", std::generic_category().message(number), ")");
    }
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB) return absl::DataLossError(message);
    return absl::UnavailableError(message);
  }

  sqlite3* handle_ = nullptr;
};

// The database gets its name only once it is complete, so one without its tables is damaged.
absl::Status CreateDatabase(const fs::path& path) {
  const std::string draft = path.string() + ".new";
  for (const std::string& stale : {draft, draft + "-journal", draft + "-wal"}) {
    unlink(stale.c_str());
  }
  const int file = open(draft.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  if (file < 0) return SystemError("create it");
  close(file);
  {
    Database database;
    SUBSIEVE_SERVER_TRY(database.Open(draft));
    SUBSIEVE_SERVER_TRY(database.Execute(
        absl::StrCat("PRAGMA page_size = 16384; BEGIN; PRAGMA application_id = ", kApplicationId,
                     "; PRAGMA user_version = ", kFormat, ";", kSchema, "COMMIT")));
  }
  if (rename(draft.c_str(), path.c_str()) != 0) return SystemError("create it");
  SUBSIEVE_SERVER_TRY(SyncDirectory(path.parent_path()));
  return SyncDirectory(path.parent_path() / "..");
}

class DirectoryLock {
 public:
  DirectoryLock() = default;
  DirectoryLock(const DirectoryLock&) = delete;
  DirectoryLock& operator=(const DirectoryLock&) = delete;
  ~DirectoryLock() {
    if (file_ >= 0) close(file_);
  }

  absl::Status Take(const fs::path& directory) {
    const fs::path path = directory / "subsieve.lock";
    file_ = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (file_ < 0) return SystemError("open " + path.string());
    if (flock(file_, LOCK_EX | LOCK_NB) == 0) return absl::OkStatus();
    if (errno != EWOULDBLOCK) return SystemError("lock " + path.string());
    return absl::FailedPreconditionError(absl::StrCat(
        directory.string(), " is in use by another server; stop it or pass another --data-dir"));
  }

 private:
  int file_ = -1;
};

class SqliteStore final : public Store {
 public:
  absl::Status Open(const fs::path& directory) {
    std::error_code error;
    fs::create_directories(directory, error);
    if (error) return SystemError("create " + directory.string(), error.value());
    SUBSIEVE_SERVER_TRY(lock_.Take(directory));
    const fs::path path = fs::absolute(directory / "subsieve.db", error);
    absl::Status status = OpenDatabase(path);
    if (absl::IsDataLoss(status)) {
      status = absl::DataLossError(
          absl::StrCat("it is damaged (", status.message(),
                       "); restore a backup, or move the directory away to start empty"));
    }
    return status.ok() ? status : At(path.string(), status);
  }

  absl::StatusOr<std::vector<SessionKey>> List() override {
    std::vector<SessionKey> keys;
    SUBSIEVE_SERVER_TRY(
        database_.Run("SELECT namespace, name FROM sessions", {}, [&](sqlite3_stmt* row) {
          keys.push_back({std::string(Column(row, 0)), std::string(Column(row, 1))});
        }));
    return keys;
  }

  absl::StatusOr<std::string> Read(const SessionKey& key) override {
    std::string checkpoint;
    SUBSIEVE_SERVER_TRY(database_.Run(
        "SELECT data FROM chunks WHERE session = "
        "(SELECT id FROM sessions WHERE namespace = ? AND name = ?) ORDER BY number",
        {key.space, key.name}, [&](sqlite3_stmt* row) { checkpoint += Column(row, 0); }));
    return checkpoint;
  }

  absl::Status Write(const SessionKey& key, std::string_view checkpoint) override {
    return database_.Transact([&]() -> absl::Status {
      SUBSIEVE_SERVER_TRY(database_.Run(
          "INSERT OR IGNORE INTO sessions (namespace, name) VALUES (?, ?)", {key.space, key.name}));
      SUBSIEVE_SERVER_TRY(RemoveChunks(key));
      for (size_t start = 0; start < checkpoint.size(); start += kChunkBytes) {
        SUBSIEVE_SERVER_TRY(database_.Run(
            // INSERT ... SELECT would copy the data through a temporary table.
            "INSERT INTO chunks VALUES "
            "((SELECT id FROM sessions WHERE namespace = ? AND name = ?), ?, ?)",
            {key.space, key.name, static_cast<int64_t>(start / kChunkBytes),
             Database::Blob{checkpoint.substr(start, kChunkBytes)}}));
      }
      return absl::OkStatus();
    });
  }

  absl::Status Remove(const SessionKey& key) override {
    const auto remove_name = [&] {
      return database_.Run("DELETE FROM sessions WHERE namespace = ? AND name = ?",
                           {key.space, key.name});
    };
    const absl::Status status = database_.Transact([&] {
      const absl::Status removed = RemoveChunks(key);
      return removed.ok() ? remove_name() : removed;
    });
    // Damaged pages cannot be freed. They stay behind, under an id that is never used again.
    return absl::IsDataLoss(status) ? database_.Transact(remove_name) : status;
  }

 private:
  absl::Status OpenDatabase(const fs::path& path) {
    if (access(path.c_str(), F_OK) != 0) {
      if (access((path.string() + "-wal").c_str(), F_OK) == 0) {
        return absl::DataLossError("only its log is left");
      }
      SUBSIEVE_SERVER_TRY(CreateDatabase(path));
    }
    SUBSIEVE_SERVER_TRY(database_.Open(path));
    int application = 0;
    int format = 0;
    SUBSIEVE_SERVER_TRY(database_.Run("SELECT * FROM pragma_application_id, pragma_user_version",
                                      {}, [&](sqlite3_stmt* row) {
                                        application = sqlite3_column_int(row, 0);
                                        format = sqlite3_column_int(row, 1);
                                      }));
    if (application != kApplicationId) return absl::DataLossError("it is no subsieve database");
    if (format != kFormat) {
      return absl::FailedPreconditionError(absl::StrCat(
          "it has format ", format, " and this release reads format ", kFormat, "; upgrade"));
    }
    // Checkpoints have checksums. The list of them has none, so it is checked against its index.
    bool intact = false;
    SUBSIEVE_SERVER_TRY(database_.Run("PRAGMA integrity_check(sessions)", {},
                                      [&](sqlite3_stmt* row) { intact = Column(row, 0) == "ok"; }));
    if (!intact) return absl::DataLossError("its list of sessions is inconsistent");
    // Debian's default for secure_delete would write every replaced checkpoint again, as zeros.
    // Freeing a checkpoint reads all its pages, so the cache should still have them.
    return database_.Execute(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = FAST;"
        "PRAGMA journal_size_limit = 67108864; PRAGMA cache_size = -16384");
  }

  absl::Status RemoveChunks(const SessionKey& key) {
    return database_.Run(
        "DELETE FROM chunks WHERE session = "
        "(SELECT id FROM sessions WHERE namespace = ? AND name = ?)",
        {key.space, key.name});
  }

  DirectoryLock lock_;
  Database database_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& directory) {
  auto store = std::make_unique<SqliteStore>();
  SUBSIEVE_SERVER_TRY(store->Open(directory));
  return store;
}

}  // namespace subsieve::server
