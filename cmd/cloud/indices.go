package main

type indicesCmd struct{}
