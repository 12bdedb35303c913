"""Scala's objects and collections, as a worker whose process is the JVM sees them."""

from typing import Any

PACKAGE = "edu.cmu.cs.ls.keymaerax"


def java_class(name: str) -> Any:
    """Returns the class with this full name."""
    import jpype

    return jpype.JClass(name)


def singleton(name: str) -> Any:
    """Returns the Scala object with this full name."""
    return getattr(java_class(f"{name}$"), "MODULE$")


def prover_object(name: str) -> Any:
    """Returns one of KeYmaera X's own objects, such as `btactics.Ax`."""
    return singleton(f"{PACKAGE}.{name}")


def initialized(name: str) -> Any:
    """Returns the `java.lang.Class` with this full name, after its static initializer has run."""
    loader = java_class("java.lang.ClassLoader").getSystemClassLoader()
    return java_class("java.lang.Class").forName(name, True, loader)


def find_method(owner: str, name: str, *parameters: str) -> Any:
    """Returns a method of a Scala object, by the full names of its class and its parameters'."""
    return initialized(owner).getDeclaredMethod(name, [initialized(each) for each in parameters])


def invoke(method: Any, *arguments: Any) -> Any:
    """Calls such a method. JPype never sees the object, whose many members it would all wrap."""
    handles = java_class("java.lang.invoke.MethodHandles")
    instance = method.getDeclaringClass().getField("MODULE$")
    method.setAccessible(True)
    lookup = handles.publicLookup()
    bound = handles.collectArguments(lookup.unreflect(method), 0, lookup.unreflectGetter(instance))
    return bound.invokeWithArguments(java_class("java.lang.Object")[:](list(arguments)))


def scala_list(items: list[Any]) -> Any:
    """Returns the items as a Scala list."""
    result = singleton("scala.collection.immutable.Nil")
    for item in reversed(items):
        result = result.prepended(item)
    return result


def scala_items(collection: Any) -> list[Any]:
    """Returns the items of a Scala collection as a list."""
    iterator, items = collection.iterator(), []
    while iterator.hasNext():
        items.append(iterator.next())
    return items
