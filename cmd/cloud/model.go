package main

type modelEvalCmd struct{}
