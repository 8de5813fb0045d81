// What the example needs of a link technology. wifi.cc and lr_wpan.cc each provide one.
#ifndef NS3_EXAMPLE_LINK_H
#define NS3_EXAMPLE_LINK_H

#include <mobcache/base.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace ns3
{
class NodeContainer;
}

using Frame = std::vector<uint8_t>;

// One node's radio. The server's broadcasts, and a client's sends to the server.
class Radio
{
  public:
    Radio() = default;
    Radio(const Radio &) = delete;
    virtual ~Radio() = default;

    // Wakes the radio, if need be, for as long as the frame takes.
    virtual mobcache_status Send(const uint8_t *frame, size_t size) = 0;
    // Switches the physical layer (PHY) on, or off as soon as it is not busy. It starts on.
    virtual void Listen(bool on) = 0;

    // Returns the time that the PHY has been on, by its own state trace. It leaves the radio on.
    virtual double FinishOnSeconds() = 0;
    // Returns the energy used, if ns-3 has a model of it for this kind of radio.
    virtual std::optional<double> Joules() const
    {
        return std::nullopt;
    }

    std::function<void(const Frame &)> onFrame;
};

struct Link {
    uint32_t mtu;
    // These three describe the downlink to the server, as in mobcache/link.h.
    uint64_t bitsPerSecond;
    uint32_t overheadBytes;
    uint32_t holdUs;
    uint64_t longestDelayUs; // from a send until the frame has arrived or been dropped
    double rangeMetres;
    // Gives each node a radio. The first is the server's. The nodes must have their mobility.
    std::vector<std::unique_ptr<Radio>> (*install)(const ns3::NodeContainer &nodes);
};

extern const Link wifiLink, lrWpanLink;

#endif
