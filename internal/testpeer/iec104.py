"""Either end of an IEC 60870-5-104 link. scapy builds and parses every frame.

Each line of input is Python, run here; the value of an expression is printed as JSON.
"""
import datetime, json, socket, sys, threading

from scapy.contrib.scada import iec104 as lib

VALUE = ("spi_value", "dpi_value", "value", "bsi", "normed_value", "scaled_value", "counter_value", "scs", "dcs", "qoi", "rqt")
CLOCK = ("year", "month", "day_of_month", "hours", "minutes", "sec_milli")

address = 7        # our common address, or the one that we ask
accepts = None     # the addresses that it answers to; None: its own
answers = []       # (cause, object), sent in answer to an interrogation
counters = []      # objects, sent in answer to a counter interrogation
terminates = True  # it ends its interrogations
acknowledges = True
feedback = {}      # the address of the double point that each command switches
refuses = ()       # of "select" and "execute"
ignores = ()       # likewise

received, traffic = [], []  # a line for each object; (from us, bytes) for each frame
connections, link, lock = 0, None, threading.RLock()


def io(kind, ioa, value=None, at=None, **fields):
    """An information object. at is what the clock shows, as in 2026-03-01T06:00:00.123."""
    cls = lib.IEC104_IO_WITH_IOA_CLASSES[kind]
    if value is not None:
        fields[next(f.name for f in cls.fields_desc if f.name in VALUE)] = value
    if at:
        t = datetime.datetime.fromisoformat(at)
        fields.update(zip(CLOCK, (t.year % 100, t.month, t.day, t.hour, t.minute, t.second * 1000 + t.microsecond // 1000)))
    obj = cls(information_object_address=ioa, **fields)
    return kind, obj


def describe(message, obj):
    words = [message.type_id, "cot=%d" % message.cot, "ca=%d" % message.common_asdu_address, "ioa=%d" % obj.information_object_address]
    words += ["%g" % obj.fields[name] for name in VALUE if name in obj.fields]
    words += [name for name in ("iv", "ov", "s_or_e", "qu", "frz", "iv_time", "su") if obj.fields.get(name)]
    if message.ack:
        words.append("negative")
    if "sec_milli" in obj.fields:
        *fields, ms = (obj.fields[name] for name in CLOCK)
        words.append("20%02d-%02d-%02dT%02d:%02d:%06.3f" % (*fields, ms / 1000))
    return " ".join(map(str, words))


class Link:
    def __init__(self, sock):
        self.sock, self.sent, self.got, self.acked, self.open = sock, 0, 0, 0, True
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(self, frame):
        with lock:
            traffic.append((True, bytes(frame)))
            self.sock.sendall(bytes(frame))

    def read(self):
        stream = self.sock.makefile("rb")
        try:
            while len(head := stream.read(2)) == 2:
                frame = head + stream.read(head[1])
                with lock:
                    traffic.append((False, frame))
                    self.take(lib.iec104_decode(frame))
        except OSError:
            pass
        self.open = False

    def take(self, message):
        if isinstance(message, lib.IEC104_U_Message):
            for name in ("startdt", "stopdt", "testfr"):
                if message.getfieldval(name + "_act"):
                    self.write(lib.IEC104_U_Message(**{name + "_con": 1}))
            return
        self.acked = message.rx_seq_num
        if isinstance(message, lib.IEC104_S_Message):
            return
        self.got += 1
        received.extend(describe(message, obj) for obj in message.io)
        if acknowledges:
            self.write(lib.IEC104_S_Message(rx_seq_num=self.got))
        if message.cot == 6:
            obey(message.type_id, message.io[0], message.common_asdu_address)


def send(cause, *objects, ca=None, **fields):
    with lock:
        link.write(lib.IEC104_I_Message_SingleIOA(
            tx_seq_num=link.sent, rx_seq_num=link.got if acknowledges else 0, type_id=objects[0][0], cot=cause,
            common_asdu_address=ca or address, io=[obj for _, obj in objects], **fields))
        link.sent += 1


def send_asdu(text):
    """Sends any bytes, given in hex, as the next ASDU."""
    with lock:
        asdu = bytes.fromhex(text)
        link.write(bytes([0x68, 4 + len(asdu)]) + (link.sent * 2).to_bytes(2, "little") + (link.got * 2).to_bytes(2, "little") + asdu)
        link.sent += 1


def obey(kind, obj, ca):
    request = kind, obj
    step = "select" if obj.fields.get("s_or_e") else "execute"
    is_command = kind in (45, 46, 58, 59)
    if ca not in (accepts or [address]):
        return send(46, request, ca=ca, ack=1)
    if is_command and step in ignores:
        return
    if is_command and step in refuses:
        return send(7, request, ack=1)
    send(7, request)
    if kind == 100:
        for cause, answer in answers:
            send(cause, answer)
    elif kind == 101 and not obj.frz:
        for counter in counters:
            send(37, counter)
    elif is_command and step == "execute" and obj.information_object_address in feedback:
        send(11, io(3, feedback[obj.information_object_address], obj.fields.get("dcs") or obj.scs + 1))
    if kind in (100, 101) and terminates or is_command and step == "execute":
        send(10, request)


def attach(sock):
    global link, connections
    link, connections = Link(sock), connections + 1
    threading.Thread(target=link.read, daemon=True).start()


def listen():
    server = socket.create_server(("127.0.0.1", 0))

    def accept():
        while True:
            attach(server.accept()[0])

    threading.Thread(target=accept, daemon=True).start()
    return "127.0.0.1:%d" % server.getsockname()[1]


def connect(port):
    attach(socket.create_connection(("127.0.0.1", port)))
    link.write(lib.IEC104_U_Message(startdt_act=1))


def hang_up():
    link.sock.shutdown(socket.SHUT_RDWR)


def capture(path):
    """Writes the traffic as one TCP connection, with the other end on port 2404."""
    from scapy.layers.inet import IP, TCP
    from scapy.utils import wrpcap

    packets, count = [], {True: 1, False: 1}
    for ours, frame in traffic:
        ports = (50000, 2404) if ours else (2404, 50000)
        packets.append(IP() / TCP(sport=ports[0], dport=ports[1], flags="PA", seq=count[ours], ack=count[not ours]) / frame)
        count[ours] += len(frame)
    wrpcap(path, packets)


for line in sys.stdin:
    code = json.loads(line)
    try:
        code = compile(code, "test", "eval")
    except SyntaxError:
        code = compile(code, "test", "exec")
    with lock:
        print(json.dumps(eval(code)), flush=True)
