"""A pymodbus server whose tables are read and changed through stdin.

Usage: pymodbus.py tcp|rtu_over_tcp|serial WHERE UNIT...

It prints one JSON line when it is ready, and one for each JSON line it reads.
"""
import asyncio
import json
import sys

from pymodbus.datastore import (
    ModbusSequentialDataBlock,
    ModbusServerContext,
    ModbusSlaveContext,
)
from pymodbus.payload import BinaryPayloadBuilder
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer
from pymodbus.transaction import ModbusRtuFramer, ModbusSocketFramer

SIZE = 1000
FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
ORDERS = {"ABCD": ">>", "CDAB": "><", "BADC": "<>", "DCBA": "<<"}  # bytes, words


def new_unit():
    tables = {k: ModbusSequentialDataBlock(0, [0] * SIZE) for k in ("co", "di", "hr", "ir")}
    return ModbusSlaveContext(zero_mode=True, **tables)


def pack(type_name, order, text):
    kind, bits = type_name[:-2], type_name[-2:]
    builder = BinaryPayloadBuilder(byteorder=ORDERS[order][0], wordorder=ORDERS[order][1])
    getattr(builder, f"add_{bits}bit_{kind}")(float(text) if kind == "float" else int(text))
    return builder.to_registers()


def obey(context, command):
    unit = context[command["unit"]]
    function, address = FUNCTIONS[command["table"]], command["address"]
    values = command.get("values")
    if "type" in command:
        values = pack(command["type"], command["order"], command["text"])
    count = len(values) if values else command["count"]
    if not unit.validate(function, address, count):
        raise ValueError(f"addresses end at {SIZE - 1}")
    if values:
        unit.setValues(function, address, values)
    return [int(v) for v in unit.getValues(function, address, count)]


async def serve(context, kind, where):
    """Starts the server and returns its TCP port, if it has one."""
    if kind == "serial":
        server = ModbusSerialServer(
            context, ModbusRtuFramer, port=where, baudrate=9600, parity="N", ignore_missing_slaves=True
        )
        await server.start()
        return server, 0
    framer = ModbusSocketFramer if kind == "tcp" else ModbusRtuFramer
    server = ModbusTcpServer(context, framer, address=(where, 0), ignore_missing_slaves=True)
    task = asyncio.create_task(server.serve_forever())
    await server.serving
    return task, server.server.sockets[0].getsockname()[1]


async def main(kind, where, *units):
    context = ModbusServerContext({int(u): new_unit() for u in units}, single=False)
    _running, port = await serve(context, kind, where)
    print(json.dumps({"port": port}), flush=True)
    # Commands run on the server's own loop, so a reply never sees half a value.
    while line := await asyncio.to_thread(sys.stdin.readline):
        try:
            answer = {"values": obey(context, json.loads(line))}
        except Exception as error:
            answer = {"error": repr(error)}
        print(json.dumps(answer), flush=True)


asyncio.run(main(*sys.argv[1:]))
