// The true history. As the oracle it knows only bytes and times, none of the library's stamps.
#ifndef NS3_EXAMPLE_DATABASE_H
#define NS3_EXAMPLE_DATABASE_H

#include <cstdint>
#include <string>
#include <vector>

constexpr uint32_t itemSize = 256;

class Database
{
  public:
    explicit Database(uint32_t items) : m_writtenAt(items, {0})
    {
    }

    void Update(uint64_t id, uint64_t nowUs)
    {
        m_writtenAt[id].push_back(nowUs);
    }

    std::string Read(uint64_t id) const
    {
        return Value(id, m_writtenAt[id].size() - 1);
    }

    bool WasCurrentSince(uint64_t id, const std::string &value, uint64_t sinceUs) const
    {
        size_t version = m_writtenAt[id].size() - 1;
        while (value != Value(id, version)) {
            if (version == 0 || m_writtenAt[id][version] < sinceUs)
                return false;
            version--;
        }
        return true;
    }

  private:
    static std::string Value(uint64_t id, size_t version)
    {
        std::string value = std::to_string(id) + " version " + std::to_string(version);
        value.resize(itemSize, '.');
        return value;
    }

    std::vector<std::vector<uint64_t>> m_writtenAt; // by id, then version
};

#endif
